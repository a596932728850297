"""The engine. Each folder documents its own bindings."""

from zxcontract.native.common.bindings import *  # noqa: F403
from zxcontract.native.cpu.bindings import *  # noqa: F403
from zxcontract.native.cpu.einsum.bindings import *  # noqa: F403
from zxcontract.native.diagram.bindings import *  # noqa: F403
from zxcontract.native.energy.bindings import *  # noqa: F403
from zxcontract.native.program.bindings import *  # noqa: F403
from zxcontract.native.shots.bindings import *  # noqa: F403
from zxcontract.native.stabiliser.bindings import *  # noqa: F403
from zxcontract.native.trees.bindings import *  # noqa: F403
