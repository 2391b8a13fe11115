"""Opening a saved netlist."""

from dataclasses import replace

from tngraph.errors import TngraphError
from tngraph.files import PathLike, decode_text, read_bytes
from tngraph.netlist.model import Netlist
from tngraph.netlist.proofs import Proof, with_proof
from tngraph.netlist.storage import decode

_PROOF_SECONDS = 5.0


def load_netlist(path: PathLike) -> Netlist:
    """Open a saved netlist, exactly as written, even where its physics fails.

    A saved proof stands only for the numbers that it was made for, and is undecided after an
    edit. One that does not say which numbers those were is made again.

    Args:
        path: A JSON file, from `Netlist.save` or written by hand.

    Returns:
        A `Netlist`.

    Example:
        >>> import tngraph as tn
        >>> tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }")).save("flip.json")
        >>> tn.load_netlist("flip.json")
        <Netlist flip: 1 input, 1 output, 1 neuron in 1 layer, measured, proved>
    """
    netlist, untied = decode(decode_text(read_bytes(path), str(path)), str(path))
    if untied is None:
        return netlist
    return with_proof(
        netlist, replace(_made_again(netlist, untied), saves_digest=False, error_bound=None)
    )


def _made_again(netlist: Netlist, saved: Proof) -> Proof:
    from tngraph.compiler.proof import prove
    from tngraph.couplings.inspection import Inspection, inspect

    if saved.status == "undecided":
        return saved
    if netlist.reference is None:
        return Proof("undecided", "the saved proof cannot be checked without its source")
    try:
        fresh = prove(netlist, netlist.reference, _PROOF_SECONDS)
        physics = inspect(netlist) if fresh.status == "proved" else Inspection([], [])
    except TngraphError as error:
        return Proof("undecided", error.message)
    if physics.margins is None and physics.remark:
        return Proof("undecided", physics.remark)
    if faults := physics.faults:
        return Proof("undecided", f"{faults[0].neuron}: {faults[0].kind}; run `tngraph check`")
    return saved if fresh.status == saved.status == "proved" else fresh
