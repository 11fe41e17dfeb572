OUT ?= $(error name a folder outside the checkout: make conformance OUT=...)
out = $(abspath $(OUT))

.PHONY: conformance

# Installs the library, unoptimized for a quick build, and then uses it as a user's project would.
conformance:
	cmake -S . -B $(out)/library -DCMAKE_BUILD_TYPE=None -DCMAKE_COMPILE_WARNING_AS_ERROR=ON
	cmake --build $(out)/library
	cmake --install $(out)/library --prefix $(out)/installed
	cmake -S conformance -B $(out)/project -DCMAKE_PREFIX_PATH=$(out)/installed -DOUT=$(out)
	cmake --build $(out)/project
