// The knot model on the same counts as resight's kernel. Row 1 is newly marked birds, and row 2 the others.
data {
  int T;
  int K;
  int cell[T];
  real years[T];
  vector[T] survived[2];
  vector[T] seen[2];
  vector[T] last[2];
  matrix[K, K] phi_precision;
  matrix[T + 1, T + 1] p_precision;
}
transformed data {
  vector[T] span = to_vector(years);
  matrix[K, K] phi_root = cholesky_decompose(phi_precision)';
  matrix[T + 1, T + 1] p_root = cholesky_decompose(p_precision)';
}
parameters {
  vector[K] b;
  vector[T + 1] c;
}
model {
  vector[T + 1] later;
  target += -0.5 * (dot_self(phi_root * b) + dot_self(p_root * c));
  later[T + 1] = 1;
  for (step in 1:2) {
    int g = 3 - step;
    vector[K - 1] log_phi = log_inv_logit(b[1:(K - 1)] + (g == 1) * b[K]);
    vector[T] logit_p = c[1:T] + (g == 1) * c[T + 1];
    vector[T] log_lives = log_phi[cell] .* span;
    vector[T] log_missed = log_lives + log1m_inv_logit(logit_p);
    vector[T] dies = -expm1(log_lives);
    vector[T] missed = exp(log_missed);
    if (g == 2) {
      for (k in 1:T) later[T + 1 - k] = dies[T + 1 - k] + missed[T + 1 - k] * later[T + 2 - k];
    }
    target += dot_product(survived[g], log_missed) + dot_product(seen[g], logit_p)
      + dot_product(last[g], log(g == 2 ? later[1:T] : dies + missed .* later[2:(T + 1)]));
  }
}
