package beeopt;

import beeopt.v1.Candidate;
import java.util.Map;

/** The function to optimize. With several workers, it is called from several threads at once. */
@FunctionalInterface
public interface Simulator {
  /** Returns every objective and constraint by name, or throws to fail this trial. */
  Map<String, Double> simulate(Candidate candidate) throws Exception;
}
