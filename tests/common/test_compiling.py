from riskgap.common.compiling import compiled


def test_a_loop_runs_where_no_cache_can_be_kept():
    functions = {}
    exec("def double(x): return 2 * x", functions)  # numba finds no folder for it either
    assert compiled(functions["double"])(2) == 4
