from tiresias_tui.cli import main

main()
