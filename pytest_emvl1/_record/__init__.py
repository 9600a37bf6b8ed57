"""What a subcase leaves behind: its verdict, measurements and trace."""
