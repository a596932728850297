from tests import samples
from zxcontract.device import Device
from zxcontract.execution.evaluation import Evaluator
from zxcontract.layouts.component import Component
from zxcontract.layouts.layout import ONE_ROW
from zxcontract.stabiliser.decomposed import Decomposed, thread_bytes


def test_a_decomposition_gets_only_the_threads_whose_tables_fit():
    diagram = samples.random_diagram(0, 6, parameters=4, angles="t")
    component, threads = Component.whole(diagram, 4, "direct", Decomposed.by_formula(diagram, 4, "cats")), []
    for spare in (0, 4, 100):  # of which the threads take at most half
        device = Device(8, component.bytes + spare * thread_bytes(4))
        samples.assert_close(Evaluator(component, device).evaluate(ONE_ROW, 0, 1).values()[0], samples.summed(diagram))
        threads.append(1 + (device.peak - component.bytes) / thread_bytes(4))
    assert threads == [1, 3, 8]
