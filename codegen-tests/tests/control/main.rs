//! The benchmark models as controllers: in closed loop, and in single precision.

mod closed_loop;
mod plants;
mod precision;

karush::solver! {
    mod cartpole {
        include "../examples/models/cartpole.kar";
        options { horizon = N; }
        output next_state = rk4(ode, DT, x0, u[0]);
    }
    mod quadrotor {
        include "../examples/models/quadrotor.kar";
        options { horizon = N; }
        output next_state = rk4(ode, DT, x0, u[0]);
    }
    mod masses {
        include "../examples/models/masses.kar";
        options { horizon = N; }
        output next_state = a @ x0 + b @ u[0];
    }
    mod small_qp = "../examples/models/small_qp.kar";

    mod cartpole_single<f32> = "../examples/models/cartpole.kar";
    mod quadrotor_single<f32> = "../examples/models/quadrotor.kar";
    mod masses_single<f32> = "../examples/models/masses.kar";
    mod small_qp_single<f32> = "../examples/models/small_qp.kar";
}
