// The model of Dinsdale and Salibian-Barrera (2019), with the equations of docs/model.md and no shift.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_INTEGER(whole);  // 0 gives the priors alone, from which TMB finds the field's normalising constant
  DATA_SCALAR(noise_sd);
  DATA_VECTOR(mass);
  DATA_SPARSE_MATRIX(stiffness);
  DATA_SPARSE_MATRIX(at_fix);
  DATA_SPARSE_MATRIX(d_dx);
  DATA_SPARSE_MATRIX(d_dy);
  DATA_IVECTOR(track);
  DATA_VECTOR(time);
  DATA_MATRIX(xy);
  DATA_VECTOR(value);

  PARAMETER(mean);
  PARAMETER(log_field_sd);
  PARAMETER(log_field_scale);
  PARAMETER(alpha);
  PARAMETER(log_step_sd);
  PARAMETER(log_behaviour_sd);
  PARAMETER_VECTOR(field);
  PARAMETER_VECTOR(behaviour);

  // Q is never formed: xᵀ Q x is a multiple of zᵀ K z, where z = C⁻¹ K x.
  Type inverse_area = exp(-2 * log_field_scale);
  vector<Type> z = inverse_area * field + (stiffness * field) / mass;
  vector<Type> k_z = inverse_area * mass * z + stiffness * z;
  Type nll = exp(4 * log_field_scale - 2 * log_field_sd) / Type(16 * M_PI) * (z * k_z).sum();
  for (int fix = 0; fix < value.size(); fix++) {
    if (fix > 0 && track(fix) == track(fix - 1)) {
      Type sd = exp(log_behaviour_sd) * sqrt(time(fix) - time(fix - 1));
      nll -= dnorm(behaviour(fix), behaviour(fix - 1), sd, true);
    } else {
      nll -= dnorm(behaviour(fix), Type(0), Type(2), true);
    }
  }
  if (!whole) return nll;

  vector<Type> surface = mean + at_fix * field;
  vector<Type> slope[2] = {d_dx * field, d_dy * field};
  nll -= dnorm(value, surface, noise_sd, true).sum();

  for (int fix = 1; fix + 1 < value.size(); fix++) {
    if (track(fix - 1) != track(fix + 1)) continue;
    Type since = time(fix) - time(fix - 1), until = time(fix + 1) - time(fix);
    Type foraging = invlogit(behaviour(fix));
    for (int axis = 0; axis < 2; axis++) {
      Type pull = -alpha * surface(fix) * slope[axis](fix);
      Type course = (xy(fix, axis) - xy(fix - 1, axis)) / since;
      Type expected = xy(fix, axis) + until * (foraging * pull + (1 - foraging) * course);
      nll -= dnorm(xy(fix + 1, axis), expected, exp(log_step_sd) * sqrt(until), true);
    }
  }
  return nll;
}
