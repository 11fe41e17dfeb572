package beeopt;

import beeopt.v1.Candidate;
import beeopt.v1.Trial;
import com.google.protobuf.Struct;
import com.google.protobuf.Value;
import com.google.protobuf.Value.KindCase;
import java.util.TreeSet;

/** A design's values by name. A wrong name or type throws a {@link BeeoptException}. */
public final class Params {
  private final Struct fields;

  private Params(Struct fields) {
    this.fields = fields;
  }

  public static Params of(Candidate candidate) {
    return new Params(candidate.getParams());
  }

  public static Params of(Trial trial) {
    return new Params(trial.getParams());
  }

  public double getDouble(String name) {
    return get(name, KindCase.NUMBER_VALUE, "a number").getNumberValue();
  }

  public long getLong(String name) {
    double number = getDouble(name);
    if (number != (long) number) {
      throw BeeoptException.invalid("variable '" + name + "' is " + number + ", not an integer");
    }
    return (long) number;
  }

  public String getString(String name) {
    return get(name, KindCase.STRING_VALUE, "a string").getStringValue();
  }

  public boolean getBoolean(String name) {
    return get(name, KindCase.BOOL_VALUE, "a boolean").getBoolValue();
  }

  private Value get(String name, KindCase kind, String wanted) {
    Value value = fields.getFieldsOrDefault(name, null);
    if (value == null) {
      var names = new TreeSet<>(fields.getFieldsMap().keySet());
      throw BeeoptException.invalid("no variable '" + name + "'; the study has " + names);
    }
    if (value.getKindCase() != kind) {
      throw BeeoptException.invalid("variable '" + name + "' is not " + wanted);
    }
    return value;
  }
}
