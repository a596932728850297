from tests import samples
from zxcontract.device import Device
from zxcontract.execution.evaluation import Evaluator
from zxcontract.layouts.component import Component
from zxcontract.layouts.layout import ONE_ROW
from zxcontract.stabiliser.decomposed import Decomposed, thread_bytes


def test_a_decomposition_gets_only_the_threads_whose_tables_fit(monkeypatch):
    diagram = samples.random_diagram(0, 6, parameters=4, angles="t")
    engine, threads, evaluate = Decomposed.by_formula(diagram, 4, "cats"), [], Decomposed.evaluate
    monkeypatch.setattr(Decomposed, "evaluate", lambda *given: threads.append(given[4]) or evaluate(*given))
    for spare in (0, 2, 100):
        evaluator = Evaluator(
            Component.whole(diagram, 4, "direct", engine), Device(8), spare_bytes=spare * thread_bytes(4)
        )
        samples.assert_close(evaluator.evaluate(ONE_ROW, 0, 1).values()[0], samples.summed(diagram))
    assert threads == [1, 3, 8]
