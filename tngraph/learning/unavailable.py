"""What `tn.Classifier` is where scikit-learn is not installed."""

from typing import NoReturn

from tngraph.errors import InputError


class Classifier:
    """Needs scikit-learn: `pip install scikit-learn`."""

    def __new__(cls, *arguments: object, **keywords: object) -> "Classifier":
        cls.from_sklearn()

    @staticmethod
    def from_sklearn(*arguments: object, **keywords: object) -> NoReturn:
        raise InputError(
            "`Classifier` needs scikit-learn",
            hint="pip install scikit-learn; `tngraph train` works without it",
        )
