package beeopt;

import java.time.Duration;

/** Settings for {@link StudyHandle#optimize(Simulator, OptimizeOptions)}. */
public final class OptimizeOptions {
  int workers = 1;
  Duration lease = Duration.ofSeconds(60);

  public OptimizeOptions() {}

  /** How many simulations run at a time, each in a thread. Default: 1. */
  public OptimizeOptions workers(int workers) {
    if (workers < 1) {
      throw BeeoptException.invalid("workers should be at least 1, not " + workers);
    }
    this.workers = workers;
    return this;
  }

  /** How soon others get this process's trials if it dies. Default: 60 s. */
  public OptimizeOptions lease(Duration lease) {
    if (lease.toMillis() < 1) {
      throw BeeoptException.invalid("lease should be at least a millisecond, not " + lease);
    }
    this.lease = lease;
    return this;
  }
}
