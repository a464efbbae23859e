"""The m-RPA matrix H computed in the circuit from tables of integrals, at any rank."""
