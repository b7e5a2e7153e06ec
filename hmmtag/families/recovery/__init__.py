"""Seber's and Brownie's models of dead recoveries."""
