#!/usr/bin/env bash
# Generated packages install with pip in a new environment, pass their tests, and are typed.
source .ci/common.sh
begin

karush emit "$models/cart.kar" --crate cart --python
karush emit "$models/affine.kar" --crate affine --python --scalar f32
karush emit "$models/awkward.kar" --crate awkward --python --c

# PyO3 is rebuilt whenever the path of the interpreter changes, so that path is fixed.
environment=$CARGO_TARGET_DIR/venv
python3 -m venv --clear "$environment"
"$environment/bin/pip" install --quiet --disable-pip-version-check ./cart ./affine ./awkward mypy pytest

mkdir tests
cd tests
cp "$users/python/test_modules.py" .
"$environment/bin/pytest" --quiet
"$environment/bin/mypy" --strict test_modules.py ../{cart,affine,awkward}/python/*/__init__.py
