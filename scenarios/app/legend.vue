<template>
  <table class="fw-legend" aria-label="Legend">
    <thead>
      <tr><th>species</th><th>eats</th><th class="number">alive</th></tr>
    </thead>
    <tbody>
      <tr v-for="row in rows">
        <td><span class="fw-swatch" :style="{ background: row.colour }"></span>{{ row.name }}</td>
        <td>{{ row.diet }}</td>
        <td class="number">{{ row.count }}</td>
      </tr>
    </tbody>
  </table>
</template>
