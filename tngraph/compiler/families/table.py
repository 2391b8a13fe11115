"""Every family, by its name in the options."""

from types import MappingProxyType

from tngraph.compiler.families.amplifying import Amplifying
from tngraph.compiler.families.bare import Bare
from tngraph.compiler.families.interface import Family
from tngraph.compiler.families.paper import Paper
from tngraph.compiler.options import Options
from tngraph.errors import InputError

FAMILIES = MappingProxyType({"paper": Paper(), "bare": Bare(), "amplifying": Amplifying()})


def family_of(options: Options) -> Family:
    family = FAMILIES[options.family or "paper"]
    if options.coupling not in family.couplings:
        raise InputError(
            f"--family {options.family} cannot have --coupling {options.coupling}: "
            f"{family.refusal}",
            hint=f"use --coupling {' or '.join(family.couplings)}, or --family amplifying",
        )
    return family
