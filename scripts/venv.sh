# Read by the other scripts: where .venv keeps its Python, in Git Bash and elsewhere.
case "$(uname)" in
MINGW* | MSYS*) python=.venv/Scripts/python.exe ;;
*) python=.venv/bin/python ;;
esac
