"""The program's entry. Whatever goes wrong, its exit code is never mistaken for a verdict."""

import errno
import gc
import os
import signal
import sys


def main() -> int:
    # Matrix products here are small, and starting BLAS threads costs more than they save.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Clauses are millions of small lists without cycles, which the collector would scan over and over.
    gc.set_threshold(200_000)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    pressed = ending = False

    def on_ctrl_c(*_: object) -> None:
        nonlocal pressed
        pressed = True
        if not ending:
            raise KeyboardInterrupt

    try:
        try:
            if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
                signal.signal(signal.SIGINT, on_ctrl_c)
            from ppp_sat.cli.main import run

            code = run(sys.argv[1:])
            sys.stdout.flush()
            return code
        except Exception as error:
            # A library may disguise Ctrl-C, often as ImportError. A failure to write still has to be handled.
            if pressed and not isinstance(error, OSError):
                raise KeyboardInterrupt from error
            raise
        finally:
            ending = True
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # The reader has gone, as with `| head`.
        _discard_output()
        return 141
    except (Exception, SystemExit) as error:
        # A user's encoding may exit with the code of "no tree exists".
        if isinstance(error, SystemExit) and isinstance(error.code, int) and error.code != 1:
            raise
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            _discard_output()
            print(f"error: cannot write the output: {error.strerror}; make room, or send it elsewhere", file=sys.stderr)
            return 2
        if os.environ.get("PPP_SAT_DEBUG"):
            import traceback

            traceback.print_exc()
        print(f"ppp-sat: internal fault: {error!r}. PPP_SAT_DEBUG=1 shows where.", file=sys.stderr)
        return 4
    finally:
        gc.freeze()  # Spare the exit a last scan of every object.


def _discard_output() -> None:
    """Python would complain again when it flushes at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


if __name__ == "__main__":
    sys.exit(main())
