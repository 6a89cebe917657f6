# One image holds the four programs: static, on an empty base, and run as a user that is not root.
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH
ARG VERSION=devel
RUN GOOS=$TARGETOS GOARCH=$TARGETARCH make build VERSION=$VERSION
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
