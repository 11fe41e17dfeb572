package beeopt;

import beeopt.v1.StudySpec;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.util.JsonFormat;

/** Specs from their JSON form. */
final class Specs {
  private Specs() {}

  static StudySpec parse(String json) {
    var spec = StudySpec.newBuilder();
    try {
      JsonFormat.parser().merge(json, spec);
    } catch (InvalidProtocolBufferException e) {
      throw BeeoptException.invalid("the spec is not the JSON of a StudySpec: " + e.getMessage());
    }
    return spec.build();
  }
}
