# `make dist` packs the last commit as build/spdevar-VERSION.tar.gz, and `make deb` builds a Debian package from that.

PACKAGES_FOR_deb := git debhelper dpkg-dev build-essential libopenmpi-dev
PACKAGES_FOR_dist := git
RELEASE = spdevar-$(VERSION)

.PHONY: dist deb
dist: | $(AFTER_DEPS)
	@mkdir -p build
	@git diff --quiet HEAD || echo 'warning: changes that are not committed are left out' >&2
	git archive --prefix=$(RELEASE)/ --output=build/$(RELEASE).tar.gz HEAD

deb: dist
	rm -rf build/deb && mkdir build/deb && tar -xzf build/$(RELEASE).tar.gz -C build/deb
	cp -r packaging/debian build/deb/$(RELEASE)
	printf 'spdevar (%s) unstable; urgency=medium\n\n  * Release %s.\n\n -- %s  %s\n' $(VERSION) $(VERSION) \
		"$$(sed -n 's/^Maintainer: //p' packaging/debian/control)" "$$(git log -1 --format=%cD)" \
		> build/deb/$(RELEASE)/debian/changelog
	cd build/deb/$(RELEASE) && MAKEFLAGS= PROGRAM_PREFIX='$(PROGRAM_PREFIX)' dpkg-buildpackage --build=binary --no-sign
	mv build/deb/spdevar_*.deb build
