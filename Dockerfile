# Both stages use one Debian release, because the package depends on that release's C library.
FROM golang:1.26-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN make deb

FROM debian:bookworm-slim
COPY --from=build /src/dist/*.deb /tmp/
RUN apt-get update \
 && apt-get install -y --no-install-recommends /tmp/sfmap_*.deb \
 && rm -rf /var/lib/apt/lists/* /tmp/*.deb \
 && useradd --create-home --uid 1000 sfmap \
 && install -d -o sfmap -g sfmap /data
USER sfmap
WORKDIR /data
ENTRYPOINT ["sfmap"]
CMD ["--help"]
