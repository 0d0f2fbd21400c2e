"""The package's warnings. Bad input raises ``ValueError``."""


class DataWarning(UserWarning):
    """The data were usable, but something was dropped or looks wrong."""


class FitWarning(UserWarning):
    """An estimation did not converge."""
