package beeopt;

import io.grpc.Status;

/** A call that failed. Its message is the gRPC code, a colon, and the cause. */
public final class BeeoptException extends RuntimeException {
  private static final long serialVersionUID = 1;

  private final Status.Code code;

  BeeoptException(Status.Code code, String message, Throwable cause) {
    super(code + ": " + message, cause);
    this.code = code;
  }

  public Status.Code code() {
    return code;
  }

  static BeeoptException invalid(String message) {
    return new BeeoptException(Status.Code.INVALID_ARGUMENT, message, null);
  }

  /** Sets the thread's interrupt flag again, so that callers further up see it too. */
  static BeeoptException interrupted(InterruptedException cause) {
    Thread.currentThread().interrupt();
    return new BeeoptException(Status.Code.CANCELLED, "the thread was interrupted", cause);
  }
}
