OUT ?= $(error name a folder outside the checkout: make $(MAKECMDGOALS) OUT=...)

.PHONY: conformance grpcurl

# Builds the conformance program and $(OUT)/example.go as a user's module would.
conformance:
	go generate .
	go vet ./...
	! gofmt -l . $(OUT)/example.go | grep .
	cp conformance/main.go $(OUT)/conformance.go
	cd $(OUT) && rm -f go.mod && go mod init project \
	    && go mod edit -require beeopt@v0.0.0 -replace beeopt=$(CURDIR) && go mod tidy \
	    && go build conformance.go && go build example.go

grpcurl:
	GOBIN=$(abspath $(OUT)) go install github.com/fullstorydev/grpcurl/cmd/grpcurl@v1.9.3
