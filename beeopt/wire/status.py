"""Errors as google.rpc.Status, whose ErrorInfo names the class to raise at the other end."""

from urllib.parse import quote

from google.rpc import code_pb2, error_details_pb2, status_pb2  # type: ignore[import-untyped]

from beeopt import errors

DETAILS_KEY = "grpc-status-details-bin"
_DOMAIN = "beeopt"
_KINDS: dict[str, tuple[type[errors.BeeoptError], int]] = {
    "CROWDED": (errors.CrowdedError, code_pb2.RESOURCE_EXHAUSTED),
    "INVALID_INPUT": (errors.InvalidInputError, code_pb2.INVALID_ARGUMENT),
    "NOT_FOUND": (errors.NotFoundError, code_pb2.NOT_FOUND),
    "CONFLICT": (errors.ConflictError, code_pb2.ALREADY_EXISTS),
    "STUDY_PAUSED": (errors.StudyPausedError, code_pb2.FAILED_PRECONDITION),
    "READ_ONLY": (errors.ReadOnlyTokenError, code_pb2.PERMISSION_DENIED),
    "UNAUTHENTICATED": (errors.AccessError, code_pb2.UNAUTHENTICATED),
    # A full disk may be mended, so a worker should keep its result and try again.
    "STORAGE": (errors.StorageError, code_pb2.UNAVAILABLE),
    "STOPPING": (errors.UnreachableError, code_pb2.UNAVAILABLE),
    "INTERNAL": (errors.BeeoptError, code_pb2.INTERNAL),
}


def status_of(error: errors.BeeoptError) -> status_pb2.Status:
    reason = next(reason for reason, (kind, _) in _KINDS.items() if isinstance(error, kind))
    status = status_pb2.Status(code=_KINDS[reason][1], message=_fitted(str(error)))
    status.details.add().Pack(error_details_pb2.ErrorInfo(reason=reason, domain=_DOMAIN))
    return status


def error_of(status: status_pb2.Status) -> errors.BeeoptError | None:
    """None for a status that is not beeopt's own."""
    info = error_details_pb2.ErrorInfo()
    for detail in status.details:
        if detail.Unpack(info) and info.domain == _DOMAIN:
            return _KINDS.get(info.reason, _KINDS["INTERNAL"])[0](status.message)
    return None


def _fitted(message: str) -> str:
    """Clients drop trailers over 8 KiB, and the message is in them twice: percent-encoded and in
    base64. The middle is cut, since the cause comes first and the remedy last."""
    text = message = message.encode(errors="replace").decode()
    kept = min(len(message) // 2, 1500)
    while len(quote(text, safe=" '\",:;()[]=")) + len(text.encode()) * 4 / 3 > 7000:
        kept = kept * 9 // 10
        text = f"{message[:kept]} ... {message[-kept:]}"
    return text
