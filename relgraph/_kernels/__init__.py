"""The compiled kernels. Their sources are in `ext/`; the stubs here give their types."""

from pkgutil import extend_path

# Run from a checkout, this folder shadows the installed one, which holds the compiled modules.
__path__ = extend_path(__path__, __name__)
