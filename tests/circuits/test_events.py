import pytest

from tests.tape_oracle import distribution
from zxcontract import InputError
from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.read import read_circuit
from zxcontract.circuits.synthesis.building import new_builder


def test_a_circuit_that_is_not_unitary_is_read_only_on_request():
    text = "qreg q[1]; creg c[2];\nh q[0]; measure q[0] -> c[0];\nh q[0]; measure q[0] -> c[1];"
    with pytest.raises(InputError, match=r"line 3: mid-circuit measurement.*line 2.*sample"):
        read_circuit(text)
    assert distribution(read_circuit(text, dynamic=True)) == pytest.approx(
        dict.fromkeys(["00", "01", "10", "11"], 0.25)
    )


def test_loops_noise_and_ancillas():
    builder = new_builder(1, 2)
    again, ancilla = builder.new_bit(), builder.new_ancilla()
    builder.xor(again, [], True)
    builder.begin_while(again)
    builder.gate("h", [ancilla])
    builder.measure(ancilla, again)
    builder.end()
    builder.noise(builder.channel([0.25], ["X1"]), [ancilla, 1])
    builder.gate("cx", [ancilla, 0])
    builder.measure(0, 0)
    builder.xor(1, [0, 1])
    assert distribution(Circuit(*builder.finish())) == pytest.approx({"00": 0.75, "10": 0.25})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda builder: builder.end(), "no condition"),
        (lambda builder: (builder.begin_if(0), builder.finish()), "still open"),
        (lambda builder: builder.xor(0, [7]), "no bit 7"),
        (lambda builder: builder.channel([0.7, 0.7], ["X", "Z"]), "over 1"),
        (lambda builder: builder.channel([0.1, 0.1], ["X", "1"]), "each outcome"),
        (lambda builder: builder.noise(builder.channel([0.1], ["X"]), [3]), "no qubit 3"),
        (lambda builder: (builder.open(), builder.begin_if(0)), "cannot be controlled"),
    ],
)
def test_events_that_make_no_sense(call, message):
    with pytest.raises(InputError, match=message):
        call(new_builder(1, 1))
