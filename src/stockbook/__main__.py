from stockbook.cli import app

app(prog_name="stockbook")
