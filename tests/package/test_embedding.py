"""Life inside other programs: pickles, threads, forks, signals and limits."""

import dataclasses
import os
import pickle
import re
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import cpfdr_rs
import numpy as np
import pytest
from cpfdr_rs import Empirical, Margins, Normal, global_pvals, sequential_pvals
from scipy import special, stats
from support import CROSSING, ROOT, sample

X = sample(2000)
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX processes and signals")


def run_python(code):
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def copied(value):
    return pickle.loads(pickle.dumps(value))


def test_nulls_pickle():
    nulls = [Normal([0, 1], 2), Empirical(X), *cpfdr_rs.envelopes(stats.norm, [-1, 0])]
    margins = Margins(checkpoints=[-1, 0, 1])
    expected = global_pvals(X, nulls, margins=margins)
    np.testing.assert_array_equal(global_pvals(X, copied(nulls), margins=copied(margins)), expected)


def test_results_pickle():
    p = cpfdr_rs.max_pvals(X, Normal(0))
    for result in (
        cpfdr_rs.composite_test(X, CROSSING, alternative="less"),
        cpfdr_rs.interval_test(X, 1, null=(0, 0)),
        cpfdr_rs.solve_pvals(X, CROSSING),
        cpfdr_rs.step_up(p),
        cpfdr_rs.procedure_m(p),
        cpfdr_rs.multivariate_test(p.reshape(-1, 2)),
    ):
        np.testing.assert_equal(*map(dataclasses.asdict, (copied(result), result)))


def test_errors_and_warnings_pickle():
    with pytest.raises(ValueError, match="not a probability") as caught:
        sequential_pvals(X, lambda x: x)
    assert copied(caught.value).args == caught.value.args
    assert type(copied(cpfdr_rs.LostPowerWarning("text"))) is cpfdr_rs.LostPowerWarning


def test_calls_from_several_threads():
    nulls = [Normal(0), stats.t(4)]
    inputs = [sample(70_000, seed) for seed in range(4)] * 2
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda x: sequential_pvals(x, nulls), inputs))
    np.testing.assert_array_equal(results, [sequential_pvals(x, nulls) for x in inputs])


@posix_only
def test_a_forked_child_can_use_threads():
    printed = run_python("""
        import os, warnings, numpy as np
        from cpfdr_rs import Normal, sequential_pvals
        warnings.simplefilter("ignore", DeprecationWarning)
        x = np.random.default_rng(0).normal(size=500_000)
        before = sequential_pvals(x, Normal(0, [1, 2]), workers=4)
        if os.fork() == 0:
            os._exit(7 * np.array_equal(sequential_pvals(x, Normal(0, [1, 2]), workers=4), before))
        print(os.waitstatus_to_exitcode(os.wait()[1]))
    """)
    assert printed == "7\n"


@posix_only
@pytest.mark.parametrize("shape", [(1, 2_000_000), (400, 5000)])
def test_ctrl_c_stops_a_call_that_would_take_hours(shape):
    """The signal comes from a Python thread, which can only run if the GIL is released."""
    printed = run_python(f"""
        import os, signal, threading, numpy as np
        from cpfdr_rs import Normal, global_pvals, max_pvals
        signal.signal(signal.SIGINT, signal.default_int_handler)
        x = np.random.default_rng(0).normal(size={shape})
        threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            global_pvals(x, Normal(np.linspace(0, 1, 200)), solver="highs", axis=1, workers=2)
        except KeyboardInterrupt:
            print(max_pvals([0], Normal(0)).round(9))
    """)
    assert printed == "[0.5]\n"


def test_the_import_is_light_and_calls_leave_no_trace():
    printed = run_python("""
        import sys, threading, warnings, numpy as np
        state = lambda: (list(warnings.filters), np.geterr(), threading.active_count())
        before = state()
        import cpfdr_rs
        cpfdr_rs.interval_test(np.linspace(-3, 3, 300_000), 1, null=(-9, 9), method="max")
        cpfdr_rs.adaptive_pvals(np.linspace(-3, 3, 300_000), cpfdr_rs.Normal(0))
        print(state() == before, {"scipy", "pandas", "polars", "matplotlib"} & set(sys.modules))
    """)
    assert printed == "True set()\n"


@pytest.mark.parametrize(
    "call",
    [
        lambda: sequential_pvals(np.broadcast_to(0.0, 3 * 10**9), Normal(0)),
        lambda: sequential_pvals(X, stats.t(np.arange(1, 20_000))),
        lambda: sequential_pvals(X, iter(lambda: Normal(0), None)),
        lambda: Margins(checkpoints=10**9),
        lambda: Margins(tail_count=10**9),
    ],
)
def test_input_past_a_limit_is_refused(call):
    with pytest.raises(ValueError, match="the limit is"):
        call()


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_a_matrix_that_cannot_be_allocated_is_an_error():
    printed = run_python("""
        import resource, numpy as np
        from cpfdr_rs import sequential_pvals
        resource.setrlimit(resource.RLIMIT_AS, (2**35, 2**35))
        def only_at_data(x):
            return np.where(x == x.round(), x.clip(0, 1e6) / 1e6, np.nan)
        try:
            sequential_pvals(np.arange(10**6), [only_at_data] * 10_000)
        except MemoryError as error:
            print(error)
    """)
    assert printed == "cannot allocate 80.0 GB for the matrix of null probabilities\n"


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_a_refused_request_is_an_error_in_its_own_thread_alone():
    printed = run_python("""
        import resource, threading, numpy as np
        from cpfdr_rs import Normal, sequential_pvals, solve_pvals
        x, outcomes = np.random.default_rng(0).normal(size=300_000), set()
        healthy = sequential_pvals(x, Normal([0, -1]))
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 2**32, -1))
        def greedy():
            for _ in range(5):
                try:
                    # The result's array of weights fits, and the core's own does not.
                    solve_pvals(x, Normal(np.linspace(0, 1, 1200)), method="global", workers=1)
                except MemoryError as error:
                    outcomes.add(str(error).split()[-1])
        thread = threading.Thread(target=greedy)
        thread.start()
        while thread.is_alive():
            assert np.array_equal(sequential_pvals(x, Normal([0, -1]), workers=1), healthy)
        print(*outcomes)
    """)
    assert printed.strip() == "coefficients"


@pytest.mark.parametrize("raised", [SystemExit(3), TimeoutError(), ValueError("from a handler")])
@pytest.mark.parametrize("n", [100, 20_000])
def test_what_a_signal_raises_inside_a_null_is_never_swallowed(raised, n):
    """A handler runs inside whichever call is under way, so each of the core's is tried in turn."""
    x, calls = np.random.default_rng(0).normal(size=n), []

    def run(failing):
        class Null(stats.rv_continuous):
            def _cdf(self, x):
                calls.append(len(x))
                if len(calls) == failing:
                    raise raised
                return special.ndtr(x)

        calls.clear()
        return cpfdr_rs.adaptive_pvals(x, [Null()(), cpfdr_rs.Normal(-1)])

    run(None)
    for failing in range(1, len(calls) + 1):
        with pytest.raises(type(raised)):
            run(failing)


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_child_that_forks_while_the_t_ladder_is_built_runs():
    printed = run_python("""
        import os, signal, threading, time, warnings, numpy as np
        from cpfdr_rs import interval_test
        warnings.simplefilter("ignore", DeprecationWarning)
        x, df = np.random.default_rng(0).normal(size=2000), np.geomspace(1, 4000, 2000)
        call = lambda: interval_test(x, 1, null=(-3, 3), df=df, workers=1)
        thread = threading.Thread(target=call)
        thread.start()
        time.sleep(0.02)
        if (child := os.fork()) == 0:
            signal.alarm(30)
            os._exit(call().method != "adaptive")
        print(os.waitpid(child, 0)[1])
    """)
    assert printed.strip() == "0"


def test_input_that_another_thread_changes_gives_an_ordinary_error_at_worst():
    printed = run_python("""
        import os, threading, warnings, numpy as np
        from cpfdr_rs import Normal, sequential_pvals, step_up
        warnings.simplefilter("ignore")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        x = np.random.default_rng(0).random(300_000)
        versions = x.copy(), x**40
        def scribble():
            while True:
                for version in versions:
                    x[:] = version
        threading.Thread(target=scribble, daemon=True).start()
        for call in [step_up, lambda x: sequential_pvals(x, Normal(0))] * 10:
            try:
                call(x)
            except Exception:
                pass
        print("done")
    """)
    assert printed.strip() == "done"


def test_a_daemon_thread_in_a_python_null_exits_in_silence():
    run_python("""
        import threading, numpy as np
        from cpfdr_rs import sequential_pvals
        x, started = np.random.default_rng(0).random(300_000), threading.Event()
        def work():
            while True:
                sequential_pvals(x, [lambda t: started.set() or t.clip(0, 1)] * 9)
        for _ in range(3):
            threading.Thread(target=work, daemon=True).start()
        started.wait()
    """)


def test_the_command_line_imports_nothing_private_but_its_reader():
    for path in (ROOT / "python" / "cpfdr_rs" / "_cli").rglob("*.py"):
        private = re.findall(r"from \.+(_\w+)|(?<!self)(?<![\s.])\.(_[a-z]\w+)", path.read_text())
        # `_fields` is a public member of a named tuple.
        assert {"".join(found) for found in private} <= {"_io", "_fields"}, path
