"""Neo, Elephant and tables to trial matrices; changes back to Neo."""
