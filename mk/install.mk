# `make install` and `make uninstall` (docs/install.md).
#   PREFIX=/usr/local   DESTDIR=FOLDER   PROGRAM_PREFIX=sv-
# The tools go to libexec under their own names, which the pipelines call, and bin holds links to them.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
VERSION := $(shell sed -n 's/^.define SV_VERSION "\(.*\)"/\1/p' lib/base/version.h)

# A header that is added here is promised to users for good.
PUBLIC_HEADERS := $(addprefix base/,axis.h calendar.h error.h memory.h progress.h team.h version.h) grid/domain.h \
	$(addprefix stream/,frame.h header.h reader.h shard.h stage.h writer.h) spdevar.h
PIPELINE_FILES := Makefile $(patsubst pipelines/%,%,$(wildcard pipelines/*.mk pipelines/common/* \
	pipelines/published/* pipelines/examples/*.*))
PYTHON_FILES := $(patsubst python/%,%,$(wildcard python/svt.py python/spdevar/*.* python/examples/*.*))
# From this, xarray learns of the package's backend.
DIST_INFO := share/spdevar/python/spdevar-$(VERSION).dist-info
MODELS := $(wildcard models/*.model)
PROGRAMS := $(addprefix $(PROGRAM_PREFIX),$(TOOLS))

to = "$(DESTDIR)$(PREFIX)/$1"
to_lib = "$(DESTDIR)$(LIBDIR)/$1"

.PHONY: install uninstall
install: all
	install -d $(foreach folder,bin libexec/spdevar share/man/man1 share/man/man5 share/doc/spdevar/docs \
		share/bash-completion/completions,$(call to,$(folder))) $(call to_lib,pkgconfig)
	install $(addprefix $(BIN)/,$(TOOLS)) $(call to,libexec/spdevar)
	install -m 644 $(LIBRARY) $(call to_lib,)
	install -m 644 README.md $(call to,share/doc/spdevar)
	install -m 644 $(wildcard docs/*.*) $(call to,share/doc/spdevar/docs)
	install -D -m 644 -t $(call to,share/spdevar/models) $(MODELS) models/Makefile
	@for file in $(PYTHON_FILES); do install -D -m 644 python/$$file $(call to,share/spdevar/python/$$file); done
	@umask 022; mkdir -p $(call to,$(DIST_INFO)); \
		printf '%s\n' 'Metadata-Version: 2.1' 'Name: spdevar' 'Version: $(VERSION)' > $(call to,$(DIST_INFO)/METADATA); \
		{ echo '[xarray.backends]'; grep '^spdevar = ' pyproject.toml | tr -d '"'; } > $(call to,$(DIST_INFO)/entry_points.txt)
	install -m 644 packaging/completion.bash $(call to,share/spdevar)
	@for header in $(PUBLIC_HEADERS); do install -D -m 644 lib/$$header $(call to,include/spdevar/$$header); done
	@for file in $(PIPELINE_FILES); do \
		install -D -m "$$([[ -x pipelines/$$file ]] && echo 755 || echo 644)" pipelines/$$file \
			$(call to,share/spdevar/pipelines/$$file); \
	done
	@umask 022; for tool in $(TOOLS); do \
		ln -sf ../libexec/spdevar/$$tool $(call to,bin/$(PROGRAM_PREFIX)$$tool); \
		ln -sf ../../spdevar/completion.bash $(call to,share/bash-completion/completions/$(PROGRAM_PREFIX)$$tool); \
		$(BIN)/$$tool --man '$(PROGRAM_PREFIX)' > $(call to,share/man/man1/$(PROGRAM_PREFIX)$$tool.1); \
	done
	@umask 022; echo 'complete -o default -F _spdevar $(PROGRAMS)' >> $(call to,share/spdevar/completion.bash); \
		awk -v version=$(VERSION) -f packaging/manual.awk docs/format.md > $(call to,share/man/man5/svt.5); \
		{ printf '%s\n' "prefix=$(PREFIX)" "libdir=$(LIBDIR)" 'version=$(VERSION)'; cat packaging/spdevar.pc; } \
			> $(call to_lib,pkgconfig/spdevar.pc)

uninstall:
	rm -f $(foreach program,$(PROGRAMS),$(call to,bin/$(program)) $(call to,share/man/man1/$(program).1) \
		$(call to,share/bash-completion/completions/$(program))) $(call to,share/man/man5/svt.5) \
		$(call to_lib,libspdevar.a) $(call to_lib,pkgconfig/spdevar.pc)
	rm -f $(foreach file,$(addprefix libexec/spdevar/,$(TOOLS)) $(addprefix include/spdevar/,$(PUBLIC_HEADERS)) \
		$(addprefix share/doc/spdevar/,README.md $(wildcard docs/*.*)) $(addprefix share/spdevar/,completion.bash $(MODELS) models/Makefile \
		$(addprefix python/,$(PYTHON_FILES)) $(addprefix pipelines/,$(PIPELINE_FILES))),$(call to,$(file)))
	rm -rf $(foreach folder,$(DIST_INFO) $(addprefix share/spdevar/python/,__pycache__ spdevar/__pycache__),$(call to,$(folder)))
	@for folder in libexec include share/doc share; do \
		[[ ! -d $(call to,$$folder/spdevar) ]] || find $(call to,$$folder/spdevar) -type d -empty -delete; \
	done
