"""Starts the kernel. Run as a script, so that neither the working folder nor PYTHONPATH decides what is imported."""
import os
import sys

if __name__ == "__main__":
    if sys.version_info < (3, 9):
        sys.exit("CalcPy needs Python 3.9 or later, and this is Python %d.%d" % sys.version_info[:2])
    if sys.flags.no_site:
        import site

        # CalcPy's own environment, whose .pth files have not been read.
        site.addsitedir(os.environ["PYTHONPATH"].split(os.pathsep)[-1])
    if os.path.isdir(sys.executable):
        # On Windows, LibreOffice's wrapper gives a folder as the program's name. Process pools start it again.
        sys.executable = os.path.join(sys.executable, "bin", "python.exe")
    from calcpy_kernel.importing import parallel
    from calcpy_kernel.server import serve

    parallel.install()
    serve()
