# One image holds the four programs: static, on an empty base, and run as a user that is not root.
ARG GO_IMAGE=golang:1.26
FROM --platform=$BUILDPLATFORM $GO_IMAGE AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN --mount=type=cache,id=tickmark-modules,target=/go/pkg/mod go mod download
COPY . .
ARG TARGETOS TARGETARCH
ARG VERSION=devel
RUN --mount=type=cache,id=tickmark-modules,target=/go/pkg/mod --mount=type=cache,id=tickmark-build,target=/root/.cache/go-build \
    GOOS=$TARGETOS GOARCH=$TARGETARCH make build VERSION=$VERSION
# An empty tokens file lets nobody in. A new volume mounted on its folder starts as a copy of it.
RUN mkdir /tokens && touch /tokens/tokens.yaml

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/bin/ /usr/local/bin/
COPY --from=build --chown=65532:65532 /tokens /var/lib/tickmark
ENV PATH=/usr/local/bin
USER 65532:65532
EXPOSE 8080
CMD ["tickmark", "--help"]
