# Builds the conformance program and $(OUT)/example.ts as a user's project would: from a package.
OUT ?= $(error name a folder outside the checkout: make conformance OUT=...)
NPM := npm --no-audit --no-fund --loglevel=error
SOURCES := $(wildcard src/*.ts ../../proto/beeopt/v1/*.proto) buf.gen.yaml tsconfig.json

.PHONY: conformance
conformance: $(OUT)/installed
	cp conformance/conformance.ts $(OUT)
	cd $(OUT) && $(CURDIR)/node_modules/.bin/tsc --strict --skipLibCheck --target es2022 \
	    --module nodenext --types node conformance.ts example.ts
	for name in conformance example; do \
	    printf '#!/bin/sh\nexec node "$$0.js" "$$@"\n' > $(OUT)/$$name && chmod +x $(OUT)/$$name; \
	done

node_modules/.installed: package.json
	$(NPM) install --ignore-scripts
	touch $@

$(OUT)/installed: node_modules/.installed $(SOURCES)
	rm -rf dist $(OUT)/beeopt-*.tgz $(OUT)/node_modules/beeopt
	$(NPM) pack --pack-destination $(OUT)
	echo '{"type": "module"}' > $(OUT)/package.json
	cd $(OUT) && $(NPM) install --no-package-lock --prefer-offline ./beeopt-*.tgz @types/node@20
	touch $@
