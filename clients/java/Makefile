# Builds the conformance program and the README's example in OUT, against the installed library.
OUT ?= $(error set OUT to a folder outside the checkout)
MVN = mvn --batch-mode --quiet
SOURCES = pom.xml $(wildcard src/main/java/beeopt/*.java ../../proto/beeopt/v1/*.proto)

.PHONY: conformance
.DELETE_ON_ERROR:
conformance: $(OUT)/conformance $(OUT)/example

$(OUT)/installed: $(SOURCES) conformance/pom.xml
	rm -rf "$(OUT)/library" "$(OUT)/lib"
	$(MVN) install "-Dbeeopt.target=$(OUT)/library"
	cp conformance/pom.xml "$(OUT)/pom.xml"
	$(MVN) --file "$(OUT)/pom.xml" dependency:copy-dependencies "-DoutputDirectory=$(OUT)/lib"
	touch "$@"

$(OUT)/src/Example.java: $(OUT)/example.java
	mkdir -p "$(@D)"
	cp "$<" "$@"

# The locale decides how Java decodes arguments; the flags suit programs that run for seconds.
$(OUT)/conformance: conformance/Conformance.java $(OUT)/installed
$(OUT)/example: $(OUT)/src/Example.java $(OUT)/installed
$(OUT)/conformance $(OUT)/example:
	javac -encoding UTF-8 -Xlint:all -Werror -cp "$(OUT)/lib/*" -d "$(OUT)/classes" $(filter %.java,$^)
	printf '#!/bin/sh\nLC_ALL=C.UTF-8 exec java %s -cp "%s" %s "$$@"\n' \
		"-XX:TieredStopAtLevel=1 -XX:+UseSerialGC" "$(OUT)/classes:$(OUT)/lib/*" \
		$(basename $(notdir $(filter %.java,$^))) > "$@"
	chmod +x "$@"
