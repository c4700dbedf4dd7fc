"""The simulations of Toutounji and Durstewitz (2018), rerun through the public interface."""
