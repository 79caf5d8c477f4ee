TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
FITROOM := $(TARGET)/release/fitroom
# One set of flags everywhere, so that OpenCV's bindings are built once.
CARGO_FLAGS := --release --workspace --locked
# Tests that need the real data are reported as ignored without it.
REAL_DATA := $(if $(FITROOM_TEST_DATA),--include-ignored)
# SeaweedFS, a real S3 server. Its test is skipped where there is neither it nor micromamba.
WEED := $(or $(shell command -v weed),$(TARGET)/seaweedfs/bin/weed)
export FITROOM_TEST_WEED := $(WEED)
# The commit whose promises hold, and which the benchmarks compare with.
RELEASE := 8cf5a01

.PHONY: build demo test compat lint package bench fuzz test-setup test-tools

# A first build is quicker when it keeps nothing for the next.
build:
	scripts/system-packages
	CARGO_INCREMENTAL=0 cargo build $(CARGO_FLAGS)

demo: build
	"$(FITROOM)" demo

# The tools download while the code compiles.
test-setup:
	scripts/system-packages test
	$(MAKE) --no-print-directory test-tools & cargo test $(CARGO_FLAGS) --no-run; built=$$?; wait $$! && exit $$built
	"$(FITROOM)" assets install --demo --models "$(TARGET)/test-models"

test-tools:
	scripts/python-env "$(TARGET)/python-test" tests/requirements.txt
	test -d "$(TARGET)/node/node_modules/playwright-core" || npm install --silent --prefix "$(TARGET)/node" gltf-validator@2.0.0-dev.3.10 playwright-core@1.55.1
	scripts/test-models "$(TARGET)/test-models"
	test -x "$(WEED)" || ! command -v micromamba || micromamba create -y -q -p "$(TARGET)/seaweedfs" -c conda-forge seaweedfs

test: test-setup
	FITROOM_TEST_PYTHON="$(TARGET)/python-test/bin/python" NODE_PATH="$(TARGET)/node/node_modules" \
		cargo test $(CARGO_FLAGS) --no-fail-fast -- $(REAL_DATA) $$(scripts/skipped-tests)

# What the release promised: its stored formats, its commands and routes, and its library.
compat: test-setup
	cargo test $(CARGO_FLAGS) --test e2e -- compat:: formats::a_first_version
	cargo test $(CARGO_FLAGS) --no-run --message-format=json | python3 scripts/released_programs.py $(RELEASE) fixtures/interface-v1/library.txt

fuzz: test-setup
	FITROOM_FUZZ_ROUNDS=$(or $(ROUNDS),20000) cargo test $(CARGO_FLAGS) --test e2e -- fuzz $(REAL_DATA)

lint:
	scripts/system-packages
	scripts/python-env "$(TARGET)/python-lint" scripts/lint-requirements.txt
	cargo fmt --all --check
	cargo clippy $(CARGO_FLAGS) --all-targets -- -D warnings
	RUSTDOCFLAGS=-Dwarnings cargo doc $(CARGO_FLAGS) --no-deps
	"$(TARGET)/python-lint/bin/ruff" check
	"$(TARGET)/python-lint/bin/ruff" format --check
	"$(TARGET)/python-lint/bin/mypy" src benches scripts

package: build
	scripts/package "$(FITROOM)" "$(TARGET)/package"

bench: test-setup
	scripts/system-packages bench
	scripts/python-env "$(TARGET)/python-peer" benches/requirements.txt
	scripts/build-release $(RELEASE) "$(TARGET)"
	FITROOM_BASELINE="$(TARGET)/fitroom-$(RELEASE)" FITROOM_PEER_PYTHON="$(TARGET)/python-peer/bin/python" \
		cargo bench --workspace --locked --bench '*' -- $(ONLY)
