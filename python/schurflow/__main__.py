"""The `schurflow` command."""

import signal
import sys

from schurflow._native import run_command


def main() -> int:
    # Python's handler would only be heard once the command had ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return run_command(["schurflow", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
