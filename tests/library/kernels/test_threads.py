"""Threads keep to their limits, and change no result."""

import multiprocessing
import threading

import joblib
import pytest
from threadpoolctl import threadpool_info

import groupfe
from groupfe.analyses import sensitivity
from groupfe.kernels import threads
from groupfe.kernels.threads import in_threads
from support import DYNAMIC, KEYS, STATIC, fit, simulated

DATA = simulated()


def large_fit(connection=None):
    found = groupfe.fit(STATIC, simulated(6000), **KEYS, estimator="cre").sigma
    return connection.send(found) if connection else found


def test_blas_gets_its_threads_back_whichever_fit_ends_last():
    def blas_threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    inside, done = [threading.Event() for _ in range(2)], [threading.Event() for _ in range(2)]

    def wait(number):
        inside[number].set()
        done[number].wait(10)

    before = blas_threads()
    fits = [threading.Thread(target=list, args=(in_threads(wait, [n]),)) for n in range(2)]
    for thread, started in zip(fits, inside, strict=True):
        thread.start()
        started.wait(10)
    assert blas_threads() == {1}
    for thread, finish in zip(fits, done, strict=True):
        finish.set()
        thread.join()
    assert blas_threads() == before


def test_threads_follow_the_limits_and_change_nothing(monkeypatch):
    monkeypatch.setattr(sensitivity, "THREADS_FROM", 0)
    monkeypatch.delenv("GROUPFE_NUM_THREADS", raising=False)
    tables = []
    for limit in (2, 1):
        monkeypatch.setenv("OMP_NUM_THREADS", str(limit))
        assert threads.thread_count() <= limit
        tables.append(groupfe.spread(fit(DYNAMIC, DATA, "gfe"), seeds=range(4)))
    assert tables[0].equals(tables[1])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:This process.*multi-threaded")
def test_a_threaded_fit_works_in_other_processes():
    expected, (ours, theirs) = large_fit(), multiprocessing.Pipe()
    child = multiprocessing.get_context("fork").Process(target=large_fit, args=[theirs])
    child.start()
    assert ours.poll(60) and ours.recv() == expected
    child.join()
    task = joblib.delayed(groupfe.fit)(STATIC, simulated(6000), **KEYS, estimator="cre")
    assert [result.sigma for result in joblib.Parallel(2)([task, task])] == [expected] * 2
