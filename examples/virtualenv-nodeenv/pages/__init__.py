from importlib.resources import files


def main():
    print(files("pages").joinpath("page.html").read_text(), end="")
