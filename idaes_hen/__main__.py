"""`python -m idaes_hen` is the same as `idaes-hen`."""

from idaes_hen.cli import main

if __name__ == "__main__":
    main(prog_name="idaes-hen")
