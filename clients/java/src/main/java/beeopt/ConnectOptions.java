package beeopt;

import java.nio.file.Path;
import java.time.Duration;

/** Settings for {@link Client#connect(String, ConnectOptions)}. */
public final class ConnectOptions {
  String token;
  Path caFile;
  Duration retry = Duration.ofSeconds(300);

  public ConnectOptions() {}

  /** The access token. Default: the environment's BEEOPT_TOKEN. */
  public ConnectOptions token(String token) {
    this.token = token;
    return this;
  }

  /** PEM certificates to trust. Default: BEEOPT_CA_FILE, or else the JVM's trust store. */
  public ConnectOptions caFile(Path caFile) {
    this.caFile = caFile;
    return this;
  }

  /** How long a call goes on trying while the server is away. Default: 300 s. */
  public ConnectOptions retry(Duration retry) {
    if (retry.isNegative()) {
      throw BeeoptException.invalid("retry should be 0 or more, not " + retry);
    }
    this.retry = retry;
    return this;
  }
}
