#!/usr/bin/env bash
# Builds archives, Debian packages and their checksums.
# Usage: deploy/release.sh VERSION [FOLDER [TARGET...]]     for example: deploy/release.sh 1.0.0
set -euo pipefail
umask 022

version=${1:-}
[[ $version =~ ^[0-9][0-9A-Za-z.+~]*$ ]] || { echo "usage: $0 VERSION [FOLDER [TARGET...]], with a version such as 1.0.0" >&2; exit 2; }
out=$(realpath -m "${2:-dist}")
targets=("${@:3}")
((${#targets[@]})) || targets=(linux/amd64 linux/arm64 linux/arm windows/amd64)
for tool in dpkg-deb zip; do
	command -v $tool >/dev/null || { echo "$tool is missing; install it with: apt-get install dpkg zip" >&2; exit 1; }
done

cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$out"
made=()

# The binary is static, so it travels with the licences of what it contains.
licences() {
	{ go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/looplog; echo "Go $(go env GOROOT)"; } | sort -u |
		while read -r name dir; do
			printf '\n==== %s\n\n' "$name"
			find "$dir" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \) -exec cat {} +
		done
	printf '\n==== uPlot\n\n'
	find internal/web -type f -iname '*licen[cs]e*' -exec cat {} +
}

deb() {
	local tree=$1 arch=$2 root=$work/deb-$2
	install -D "$tree/looplog" "$root/usr/bin/looplog"
	install -D -m 644 deploy/looplog.service "$root/lib/systemd/system/looplog.service"
	install -D -m 644 deploy/deb/looplog.toml "$root/usr/share/looplog/looplog.toml"
	install -D -m 644 LICENSE "$root/usr/share/doc/looplog/copyright"
	cp -r "$tree"/{README.md,CONTRIBUTING.md,THIRD-PARTY.txt,config.example.toml,docs,deploy} "$root/usr/share/doc/looplog"
	install -D -t "$root/DEBIAN" deploy/deb/{postinst,prerm,postrm}
	cat >"$root/DEBIAN/control" <<-END
		Package: looplog
		Version: $version
		Architecture: $arch
		Maintainer: The looplog authors
		Installed-Size: $(du -sk "$root" | cut -f1)
		Depends: passwd
		Recommends: ca-certificates, fonts-wqy-microhei
		Section: misc
		Priority: optional
		Description: data logger and historian for furnaces, ovens and kilns
		 Polls temperature controllers and recorders, keeps every scan on disk,
		 forwards to InfluxDB, and writes CSV files and batch reports.
	END
	made+=("looplog_${version}_$arch.deb")
	dpkg-deb --root-owner-group -Zgzip --build "$root" "$out/${made[-1]}" >/dev/null
}

for target in "${targets[@]}"; do
	export CGO_ENABLED=0 GOOS=${target%/*} GOARCH=${target#*/} GOARM=7
	name=looplog_${version}_${GOOS}_$GOARCH
	tree=$work/$name
	mkdir -p "$tree/deploy"
	go build -trimpath -ldflags "-s -w -X main.version=$version" -o "$tree/" ./cmd/looplog
	cp -r README.md CONTRIBUTING.md LICENSE config.example.toml docs "$tree"
	cp -r deploy/{looplog.service,99-looplog.rules,compose.yaml,grafana} "$tree/deploy"
	find "$tree" -name '*.go' -delete
	licences >"$tree/THIRD-PARTY.txt"
	if [[ $GOOS == windows ]]; then
		made+=("$name.zip")
		rm -f "$out/$name.zip"
		(cd "$work" && zip -qr "$out/$name.zip" "$name")
	else
		made+=("$name.tar.gz")
		tar -C "$work" --owner=0 --group=0 -czf "$out/$name.tar.gz" "$name"
		deb "$tree" "${GOARCH/%arm/armhf}"
	fi
done
(cd "$out" && sha256sum "${made[@]}" | tee SHA256SUMS)
