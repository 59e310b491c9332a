"""The errors that users see."""


class AdvisorError(Exception):
    """Bad input. The message gives the cause and a remedy."""


class ModelError(AdvisorError):
    """The user's model failed. `trace` is the model's own traceback, without our frames."""

    def __init__(self, message: str, trace: str = "", replication: int | None = None) -> None:
        super().__init__(message)
        self.trace = trace
        self.replication = replication

    def __reduce__(self) -> tuple[type["ModelError"], tuple[str, str, int | None]]:
        return type(self), (str(self), self.trace, self.replication)
