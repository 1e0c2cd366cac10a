from pargrid.cli import program

if __name__ == "__main__":  # Worker processes import this module too.
    program()
