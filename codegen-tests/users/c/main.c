/* Uses three generated libraries as a C programmer would. */
#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "awkward.h"
#include "cart.h"
#include "disc.h"

static cart_solver solver;

static cart_params at(double position, double speed) {
    cart_params params;
    cart_default_params(&params);
    params.x0[0] = position;
    params.x0[1] = speed;
    return params;
}

static void closed_loop(void) {
    cart_params params = at(-3, 0);
    assert(cart_solve(&solver, &params) == CART_SOLVED);
    assert(fabs(cart_get_outputs(&solver)->first_move - 1) < 1e-6);
    assert(fabs(cart_get_vars(&solver)->x[1][1] - CART_DT) < 1e-6);
    assert(cart_get_duals(&solver)->limit[0] > 0.1);

    uint32_t cold = cart_get_report(&solver).iterations, warm = 0;
    for (int step = 0; step < 5 * CART_N; step++) {
        memcpy(params.x0, cart_get_outputs(&solver)->next_state, sizeof params.x0);
        cart_shift(&solver);
        assert(cart_solve_with(&solver, &params, CART_START_WARM, NULL) == CART_SOLVED);
        warm += cart_get_report(&solver).iterations;
    }
    assert(fabs(params.x0[0]) < 1e-2 && warm < 5 * CART_N * cold);
}

static bool stop_at(const cart_report *report, void *limit) {
    return report->iterations < *(uint32_t *)limit;
}

static void failures(void) {
    char message[200], little[8];
    cart_params params = at(0, NAN);
    assert(cart_solve(&solver, &params) == CART_INVALID_PARAMETER);
    size_t length = cart_get_message(&solver, message, sizeof message);
    assert(length == strlen(message) && strstr(message, "`x0[1]`"));
    assert(cart_get_message(&solver, little, sizeof little) == length && !strcmp(little, "paramet"));
    assert(cart_get_message(&solver, NULL, 0) == length);

    params = at(0, 3);
    cart_status status = cart_solve(&solver, &params);
    assert(status == CART_INFEASIBLE && !strcmp(cart_status_name(status), "infeasible"));

    params = at(-3, 0);
    cart_settings settings = cart_default_settings();
    settings.max_iterations = 2;
    assert(cart_solve_with(&solver, &params, CART_START_COLD, &settings) == CART_ITERATION_LIMIT);
    uint32_t limit = 3;
    assert(cart_solve_observed(&solver, &params, CART_START_COLD, NULL, stop_at, &limit) == CART_INTERRUPTED);
    assert(cart_get_report(&solver).iterations == 3);

    assert(cart_solve(&solver, NULL) == CART_INVALID_PARAMETER);
    assert(cart_solve_with(&solver, &params, -1, NULL) == CART_INVALID_PARAMETER);
    assert(cart_solve(&solver, &params) == CART_SOLVED);
    assert(cart_get_message(&solver, message, sizeof message) == 0 && message[0] == 0);
}

static void memory_anywhere(void) {
    unsigned char *block = malloc(2 * sizeof(disc_solver) + 8);
    memset(block, 0xFF, 2 * sizeof(disc_solver) + 8);
    disc_solver *first = (disc_solver *)(block + 1), *copy = (disc_solver *)(block + 8) + 1;
    disc_params params = {.target = {3, 4}, .radius = 2};
    disc_init(first);
    assert(disc_solve(first, &params) == DISC_SOLVED);
    *copy = *first;
    const float *x = disc_get_vars(copy)->x;
    assert(fabs(x[0] - 1.2) < 1e-3 && fabs(x[1] - 1.6) < 1e-3);
    assert(disc_solve_with(copy, &params, DISC_START_WARM, NULL) == DISC_SOLVED);
    assert(disc_get_report(copy).iterations < disc_get_report(first).iterations);
    free(block);
}

static void plain_function(void) {
    static awkward_evaluator evaluator;
    awkward_params params;
    awkward_default_params(&params);
    params.int_[1] = 4;
    const awkward_outputs *outputs = awkward_evaluate(&evaluator, &params);
    assert(outputs->double_[0] == AWKWARD_SOLVED_ && outputs->double_[1] == -6 && outputs->float_ == 4);
    assert(AWKWARD_None > 1e308);
}

int main(void) {
    closed_loop();
    failures();
    memory_anywhere();
    plain_function();
    puts("c: 4 passed, 0 failed");
    return 0;
}
