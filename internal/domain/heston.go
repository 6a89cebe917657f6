package domain

import (
	"github.com/tickmark/tickmark/internal/numerics/heston"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// HestonFields are the parameters of dv = κ(θ − v)dt + σ√v dW: all five, or none to calibrate them to a surface.
type HestonFields struct {
	HestonV0    *float64 `json:"heston_v0,omitzero"    doc:"The variance now: 0.04 is a vol of 20%"`
	HestonKappa *float64 `json:"heston_kappa,omitzero" doc:"The speed at which it reverts"`
	HestonTheta *float64 `json:"heston_theta,omitzero" doc:"The variance to which it reverts"`
	HestonSigma *float64 `json:"heston_sigma,omitzero" doc:"The vol of the variance"`
	HestonRho   *float64 `json:"heston_rho,omitzero"   doc:"Its correlation with the price"`
}

// GivesHeston reports whether any parameter is given.
func (h *HestonFields) GivesHeston() bool { return *h != HestonFields{} }

// Heston returns the model of parameters that have been checked, or nil if there are none.
func (h *HestonFields) Heston() *option.HestonModel {
	if !h.GivesHeston() {
		return nil
	}
	return &option.HestonModel{HestonParameters: option.HestonParameters{
		V0: *h.HestonV0, Kappa: *h.HestonKappa, Theta: *h.HestonTheta, Sigma: *h.HestonSigma, Rho: *h.HestonRho,
	}}
}

// CheckHeston refuses parameters that are incomplete or out of range.
func (h *HestonFields) CheckHeston() *Reason {
	if !h.GivesHeston() {
		return nil
	}
	names := [...]string{"heston_v0", "heston_kappa", "heston_theta", "heston_sigma", "heston_rho"}
	for i, given := range [...]*float64{h.HestonV0, h.HestonKappa, h.HestonTheta, h.HestonSigma, h.HestonRho} {
		if given == nil {
			return invalid(names[i], "is missing; give all five of Heston's parameters, or none to calibrate them to a surface")
		}
	}
	if err := heston.Check(h.Heston().HestonParameters); err != nil {
		return ReasonOf(err)
	}
	return nil
}
