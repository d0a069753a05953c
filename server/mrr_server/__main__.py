from mrr_server.cli import main

main(prog_name="mrr-server")
